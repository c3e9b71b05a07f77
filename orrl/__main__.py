from orrl.cli import main

main()
