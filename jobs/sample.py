"""`tfi sample` for spark-submit, which sets the master, the memory and the deploy mode.

spark-submit --py-files dist/tfi_spark.zip jobs/sample.py baskets/ --size 20000000 --seed 1 --output sample/
"""

import sys

from tfi_spark.__main__ import main

if __name__ == "__main__":
    main(["sample", *sys.argv[1:]])
