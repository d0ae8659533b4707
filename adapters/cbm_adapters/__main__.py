"""Lets `python -m cbm_adapters` run the `cbm` command."""

from cbm_adapters.cli.main import main

main()
