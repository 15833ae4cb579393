from edgeemg.cli.app import main

main()
