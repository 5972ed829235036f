"""The Spark engine: all that imports PySpark. DataFrame API only, so that it runs on Spark Connect too."""
