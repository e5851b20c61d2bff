from eegteach.cli import main

main()
