from lipbench.cli.main import main

main()
