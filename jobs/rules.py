"""`tfi rules` for spark-submit, which sets the master, the memory and the deploy mode.

spark-submit --py-files dist/tfi_spark.zip jobs/rules.py orders/ --output findings/
"""

import sys

from tfi_spark.__main__ import main

if __name__ == "__main__":
    main(["rules", *sys.argv[1:]])
