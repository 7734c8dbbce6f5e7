import sys

from peakloom.cli import main

sys.exit(main())
