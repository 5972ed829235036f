"""`tfi profile` for spark-submit, which sets the master, the memory and the deploy mode.

spark-submit --py-files dist/tfi_spark.zip jobs/profile_transactions.py baskets/ --theta 0.02
"""

import sys

from tfi_spark.__main__ import main

if __name__ == "__main__":
    main(["profile", *sys.argv[1:]])
