import sys

from boresight.commands.cli import main

sys.exit(main())
