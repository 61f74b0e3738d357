from qcva.cli import main

main()
