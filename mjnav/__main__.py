from mjnav.cli import program

program()
