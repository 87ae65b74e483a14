from cbd_core.cli import main

main()
