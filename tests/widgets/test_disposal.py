import gc
import threading
import weakref

from tests.layers.pictures import blobs


def test_a_closed_widget_is_freed_and_never_by_a_worker(viewer, open_widget, click, qtbot):
    viewer.add_image(blobs(30, 30))
    widget, freed_on = open_widget("Threshold workbench"), []
    click(widget.bar.button)
    weakref.finalize(widget, lambda: freed_on.append(threading.current_thread()))
    viewer.window.remove_dock_widget("all")
    del widget
    qtbot.wait(10)
    worker = threading.Thread(target=gc.collect)
    worker.start()
    worker.join()
    qtbot.waitUntil(lambda: bool(freed_on), timeout=20_000)
    assert freed_on == [threading.main_thread()]
