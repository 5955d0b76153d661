//! Shares a budget among pools, by *weighted max-min fairness*: each pool gets a share in proportion to its weight, and
//! what a pool has no use for goes to the others.

use super::footprint::PoolId;

/// How large one pool would like to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PoolDemand {
    pub pool: PoolId,
    /// The most that is of use: a number of images, or the bytes of geometry.
    pub most: u64,
    /// Its claim on a budget that is too small for all. It must be above 0.
    pub weight: u32,
}

impl PoolDemand {
    /// Adds this to a list that has one demand for each pool.
    pub fn add_to(self, demands: &mut Vec<Self>) {
        match demands.iter_mut().find(|listed| listed.pool == self.pool) {
            Some(listed) => {
                listed.most = listed.most.saturating_add(self.most);
                listed.weight = listed.weight.max(self.weight);
            }
            None => demands.push(self),
        }
    }
}

/// A demand in bytes.
#[derive(Clone, Copy)]
pub(super) struct ShareRequest {
    pub most: u64,
    pub weight: u32,
}

/// The bytes that each request gets, in the order of the requests.
pub(super) fn share_out(requests: &[ShareRequest], budget: u64) -> Vec<u64> {
    // The requests that are soonest satisfied go first, so that the later ones can have what they leave.
    let mut order: Vec<usize> = (0..requests.len()).collect();
    order.sort_by_key(|&index| requests[index].most / u64::from(requests[index].weight));

    let mut shares = vec![0; requests.len()];
    let mut bytes_left = budget;
    let mut weight_left: u64 = requests.iter().map(|request| u64::from(request.weight)).sum();
    for index in order {
        let ShareRequest { most, weight } = requests[index];
        shares[index] = most.min(bytes_left / weight_left * u64::from(weight));
        bytes_left -= shares[index];
        weight_left -= u64::from(weight);
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_follow_the_weights_and_what_one_cannot_use_goes_to_the_others() {
        let request = |most, weight| ShareRequest { most, weight };
        let requests = [request(5000, 3), request(100, 4), request(5000, 1)];
        assert_eq!(share_out(&requests, 80), [30, 40, 10]);
        assert_eq!(share_out(&requests, 900), [600, 100, 200]);
        assert_eq!(share_out(&requests, u64::MAX), [5000, 100, 5000]);
    }
}
