from tfi_spark.cli.commands import main

main()
