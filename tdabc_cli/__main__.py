"""`python -m tdabc_cli` is the `tdabc` command."""

from tdabc_cli.cli.main import main

main()
