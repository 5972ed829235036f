"""`tfi mine` for spark-submit, which sets the master, the memory and the deploy mode.

spark-submit --py-files dist/tfi_spark.zip jobs/mine.py baskets/ --theta 0.02 --output result/
"""

import sys

from tfi_spark.__main__ import main

if __name__ == "__main__":
    main(["mine", *sys.argv[1:]])
