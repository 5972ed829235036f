import pyarrow as pa

from tfi_spark.core.hashing import hashes


def test_ids_that_are_much_alike_hash_apart_and_a_slice_hashes_as_the_whole():
    for values in (pa.array(range(300_000)), pa.array(map(str, range(300_000)))):
        assert len(set(hashes(values).tolist())) == 300_000
        assert hashes(values[5:9]).tolist() == hashes(values)[5:9].tolist()
