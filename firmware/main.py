# funbeat: starts the product. After Ctrl-C, `device` is at hand in the REPL.
import startup

device = startup.start()
del startup
device.run()
