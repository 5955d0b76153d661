//! The ways in which people write addresses, and the secrets in them.

use super::*;

#[test]
fn a_password_is_decoded_and_follows_redirects_only_on_its_own_server() {
    /// `me@home:a/b` in Base64.
    const AUTHORIZATION: &str = "Basic bWVAaG9tZTphL2I=";
    let published = Published::new();
    let other = Server::start(&published.bench);
    let own_address = published.server.address.clone();
    let other_address = other.address.clone();
    published.server.answer(move |request| {
        if request.header("authorization") != Some(AUTHORIZATION) {
            Answer::Status(401)
        } else if let Some(path) = request.target.strip_prefix("/here") {
            Answer::Redirect(format!("{own_address}{path}"))
        } else if let Some(path) = request.target.strip_prefix("/away") {
            Answer::Redirect(format!("{other_address}{path}"))
        } else {
            Answer::Honest
        }
    });

    let signed_in = published.server.address.replace("://", "://me%40home:a%2Fb@");
    for path in ["map", "here/map", "away/map"] {
        published.run(&format!("check {signed_in}/{path}"), SUCCESS);
    }
    assert!(!other.log().is_empty());
    assert!(other.log().iter().all(|request| request.header("authorization").is_none()));
}

#[test]
fn a_geotiff_needs_no_ending() {
    let published = Published::new();
    let itself = Answer::From("/a.tif".into());
    for below_the_file in [Answer::Status(400), Answer::Status(405), itself.clone()] {
        for name in ["download", "files/?id=7"] {
            let itself = itself.clone();
            let below_the_file = below_the_file.clone();
            published.server.answer(move |request| match request.target.contains("map.json") {
                true => below_the_file.clone(),
                false => itself.clone(),
            });
            published.run(&format!("info @/{name}"), SUCCESS);
        }
    }
}

#[test]
fn a_bucket_is_read_through_the_endpoint_that_the_environment_names() {
    let published = Published::new();
    published.server.answer(|request| match request.target.strip_prefix("/bucket") {
        Some(key) => Answer::From(key.into()),
        None => Answer::Status(404),
    });
    let run = |arguments: &str, status: i32| {
        let mut command = published.command(arguments);
        ended(&command.env("AWS_ENDPOINT_URL", &published.server.address).output().unwrap(), status)
    };
    run("check s3://bucket/map", SUCCESS);
    run("info s3://bucket/a.tif", SUCCESS);
    let web_form = format!("{}/other/a.tif: the server answered 404", published.server.address);
    assert_contains(&run("info s3://other/a.tif", FAILURE), &web_form);
}

#[test]
fn a_secret_is_never_printed_however_an_address_is_written_or_used() {
    let published = Published::new();
    let host = published.server.address.strip_prefix("http://").unwrap();
    // Gives all that a command prints. `ADDRESS` stands for an address that may hold spaces.
    let printed = |arguments: &str, address: &str| {
        let mut command = published.command("");
        command.args(arguments.split(' ').map(|word| word.replace("ADDRESS", address)));
        let output = command.output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!text.contains("hush"), "{arguments} with {address}: {text}");
        text
    };

    let understood = ["http://", " http://", "/vsicurl/http://", "HTTP://me:hush@"];
    let not_understood = ["", "me:hush@", "http:/", "htp://me:hush@", "ftp://hush@", "/vsizip//vsicurl/http://"];
    for start in understood {
        assert_contains(&printed("check ADDRESS", &format!("{start}{host}/map?sig=hush")), "no faults");
    }
    for start in not_understood {
        assert_contains(&printed("check ADDRESS", &format!("{start}{host}/map?sig=hush")), "an address must start");
    }
    for start in understood.iter().chain(&not_understood) {
        for arguments in [
            "bake ADDRESS -o out",
            "bake a.tif --color=ADDRESS -o out",
            "bake a.tif -o ADDRESS",
            "bake a.tif -o out --cell-size ADDRESS",
            "render map -o ADDRESS",
            "render map --palette ADDRESS -o a.png",
            "completions bash ADDRESS",
        ] {
            assert_contains(&printed(arguments, &format!("{start}{host}/absent.tif?sig=hush/hush")), "error: ");
        }
    }

    let source = format!("<SimpleSource><SourceFilename>http://me:hush@{host}/a?hush</SourceFilename></SimpleSource>");
    let band = format!("<VRTRasterBand>{source}</VRTRasterBand>");
    published.bench.file("a.vrt", format!(r#"<VRTDataset rasterXSize="9" rasterYSize="9">{band}</VRTDataset>"#));
    assert_contains(&printed("info ADDRESS", "a.vrt"), "not a plain local file");
}
