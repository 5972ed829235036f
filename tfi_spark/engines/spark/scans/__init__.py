"""Files and DataFrames as rows, where Spark and Hadoop do the reading."""
