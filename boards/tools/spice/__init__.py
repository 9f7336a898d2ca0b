"""The netlist in ngspice: the power path, and one line of the bus."""
