import contextlib
import gc

from gridnorm.model.support.garbage_collector import gc_paused


def test_the_collector_is_left_as_it_was_found_even_after_an_error():
    with contextlib.suppress(KeyError), gc_paused():
        with gc_paused():
            pass
        assert not gc.isenabled()
        raise KeyError
    assert gc.isenabled()


def test_a_pause_that_ends_just_as_another_starts_does_not_leave_it_off(monkeypatch):
    other_thread, is_enabled = contextlib.ExitStack(), gc.isenabled
    other_thread.enter_context(gc_paused())

    def asked_just_before_the_other_ends():
        with other_thread:
            return is_enabled()

    monkeypatch.setattr(gc, "isenabled", asked_just_before_the_other_ends)
    with gc_paused():
        pass
    assert is_enabled()
