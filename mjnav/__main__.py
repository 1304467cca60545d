from mjnav.cli import main

main()
