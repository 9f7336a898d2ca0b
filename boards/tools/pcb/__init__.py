"""Makes the carrier board from the netlist. Lengths are millimetres, with y down the top side."""
