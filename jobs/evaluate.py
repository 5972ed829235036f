"""`tfi evaluate` for spark-submit, which sets the master, the memory and the deploy mode.

spark-submit --py-files dist/tfi_spark.zip jobs/evaluate.py baskets/ --theta 0.02 --size 1000000 --runs 20
"""

import sys

from tfi_spark.__main__ import main

if __name__ == "__main__":
    main(["evaluate", *sys.argv[1:]])
