from hybrid_relief.cli.app import main

main()
