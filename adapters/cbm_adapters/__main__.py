"""python -m cbm_adapters is the same as cbm."""

from cbm_adapters.cli.main import main

main()
