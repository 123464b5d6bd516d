//! A module for `Segmented`. Each marked line could use a freed segment, and must get that error.

use super::call::CallGuard;
use super::cell::CellRef;
use super::hazard::Record;
use super::segment::{Link, Marks, Segment};

fn a_cell_after_its_cursor_is_read_again(mut call: CallGuard<'_>) {
    let front = call.cursors().front();
    call.cursors().front(); //~ E0499
    front.cell.state();
}

fn a_cell_after_its_call(mut call: CallGuard<'_>) {
    let back = call.cursors().back();
    drop(call); //~ E0505
    back.cell.state();
}

fn the_end_after_another_look_at_the_buffer(mut call: CallGuard<'_>) {
    let mut buffer = call.cursors().buffer();
    let view = buffer.reborrow().view();
    buffer.reborrow().view(); //~ E0499
    view.end.cell.state();
}

fn a_segment_straight_from_a_link(link: &Link) -> Option<CellRef<'_>> {
    CellRef::at(link.get()?.as_ref(), 0) //~ E0133
}

fn the_record_of_another_call(record: &Record) {
    record.release(); //~ E0133
}

fn a_mark_that_is_not_true(segment: Segment<'_>) {
    segment.add_marks(Marks::SPENT); //~ E0133
}
