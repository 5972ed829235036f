"""What every layer stands on: the engine contract, storage, options, errors, column names and progress."""
