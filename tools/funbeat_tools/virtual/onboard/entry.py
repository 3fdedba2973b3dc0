"""The script that the unix port and CPython start. Its globals become those of main.py and the REPL."""

import sys

import boot_rom

boot_rom.prepare(globals(), sys.argv[1])
boot_rom.run_main()
