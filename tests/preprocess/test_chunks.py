from hypothesis import given
from hypothesis import strategies as st

from ecgsift.preprocess.chunks import Chunk, split_chunks


@given(st.integers(0, 10**6), st.floats(50, 2000), st.floats(5, 1800), st.floats(0, 60))
def test_kept_parts_tile_the_recording_inside_their_margins(n_samples, fs, length_s, margin_s):
    chunks = split_chunks(n_samples, fs, length_s, margin_s)
    assert [0, *(chunk.keep_stop for chunk in chunks)] == [*(chunk.keep_start for chunk in chunks), n_samples]
    for start, stop, keep_start, keep_stop in chunks:
        assert keep_start - start == min(keep_start, round(margin_s * fs))
        assert stop - keep_stop == min(n_samples - keep_stop, round(margin_s * fs))
        assert min(n_samples, 0.5 * length_s * fs - 1) <= keep_stop - keep_start <= 1.5 * length_s * fs + 1


def test_a_short_remainder_joins_the_last_chunk():
    assert split_chunks(2300, 100, 10, 1) == [Chunk(0, 1100, 0, 1000), Chunk(900, 2300, 1000, 2300)]
