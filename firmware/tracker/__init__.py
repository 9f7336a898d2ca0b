"""The tracker: three axes from the signals, a gyro and a compass. See docs/tracking.md."""

# Leaves first, which is the order to import them in where the stack and the heap are tight.
MODULES = "matrix turns signals memory sky guesses search bank samples sensors report task"
