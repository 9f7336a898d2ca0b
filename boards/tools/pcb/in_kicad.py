"""The steps that need KiCad's `pcbnew` module. kicad.py runs this under KiCad's own Python."""

import sys

import pcbnew

_PLOTTED = ("F_Cu", "B_Cu", "F_Mask", "B_Mask", "F_SilkS", "B_SilkS", "Edge_Cuts")


def fill(path: str) -> None:
    board = pcbnew.LoadBoard(path)
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    pcbnew.SaveBoard(path, board)


def check(path: str, report: str) -> None:
    pcbnew.WriteDRCReport(pcbnew.LoadBoard(path), report, pcbnew.EDA_UNITS_MILLIMETRES, True)


def plot(path: str, folder: str) -> None:
    board = pcbnew.LoadBoard(path)
    plotter = pcbnew.PLOT_CONTROLLER(board)
    options = plotter.GetPlotOptions()
    options.SetOutputDirectory(folder)
    options.SetUseAuxOrigin(True)
    options.SetUseGerberProtelExtensions(True)
    options.SetUseGerberX2format(False)
    options.SetIncludeGerberNetlistInfo(False)
    options.SetDrillMarksType(options.NO_DRILL_SHAPE)
    options.SetExcludeEdgeLayer(True)
    for layer in _PLOTTED:
        plotter.SetLayer(getattr(pcbnew, layer))
        plotter.OpenPlotfile(layer, pcbnew.PLOT_FORMAT_GERBER, layer)
        plotter.PlotLayer()
    plotter.ClosePlot()
    drills = pcbnew.EXCELLON_WRITER(board)
    drills.SetOptions(False, False, board.GetDesignSettings().GetAuxOrigin(), False)
    drills.SetFormat(True)
    drills.CreateDrillandMapFilesSet(folder, True, False)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
