"""The Spark stages. DataFrame API only, so that they run on Spark Connect too."""
