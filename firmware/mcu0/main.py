import gc

# Collecting often packs the code together. Otherwise it lies among its loader's garbage, and
# leaves no block for the buffers. `lifecycle.run` ends this.
gc.threshold(16384)

from mcu0.app import main  # noqa: E402

main()
