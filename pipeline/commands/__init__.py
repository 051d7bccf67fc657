"""One module per `adma` verb, each with `main(argv) -> exit code`."""
