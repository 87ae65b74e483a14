from tests.pages.driving import change, press, result, start, text, upload, widget, workspace

ROWS = b"".join(b"u%d,%d,%d\n" % (i, 3 * (i % 7), 40) for i in range(35))


def data_page(content):
    app = upload(start(), "counts.csv", content)
    app.switch_page("pages/data.py").run()
    assert not app.exception
    return app


def test_rows_set_aside_are_counted_by_reason_and_listed():
    app = data_page(b"name,successes,trials\n" + ROWS + b"a,50,40\nb,60,40\nc,,40\n")
    assert "Set aside (3)" in [tab.label for tab in app.tabs]
    listed = app.dataframe[-1].value
    assert list(listed["name"]) == ["a", "b", "c"]
    assert "above the number of trials</th><td>2</td>" in text(app)


def test_a_row_that_is_only_called_a_total_can_be_dropped():
    app = data_page(b"name,successes,trials\n" + ROWS + b"Total,310,1390\n")
    assert result(app).n_used == 36
    press(app, "Leave out the likely totals")
    assert result(app).n_used == 35


def test_an_override_becomes_part_of_the_settings():
    rows = b"".join(b"%d,%03d\t0,%03d\n" % (i + 1, 7 * i, 500 + i) for i in range(35))
    app = data_page(b"score\tse\n" + rows)
    change(widget(app, "reading decimal"), ",")
    assert workspace(app).settings.reading.decimal == ","
    assert result(app).estimates["raw"][1, 0] == 2.007
