from gpumotif.cli.main import main

main()
