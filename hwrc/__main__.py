from hwrc._cli import main

main()
