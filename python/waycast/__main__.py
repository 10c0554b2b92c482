"""`python -m waycast`."""

from waycast.cli import main

main()
