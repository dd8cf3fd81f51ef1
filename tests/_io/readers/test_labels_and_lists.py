"""What is a label, what is an entry, and tables that list entries."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from distproj import InputError
from writers import entry_list, load, opened, pencil_of, sample

STIFFNESS = [[10.5, -2], [-2, 8]]


@pytest.mark.parametrize(
    "form",
    [
        "dof,1,2\n1,{}\n2,{}",
        "Stiffness\ndof,0,1\n0,{}\n1,{}",
        ",11,21\n11,{}\n21,{}",
        ",,21,11\n,21,{}\n,11,{}",
        "Hz,0.5,1.5\n0.50,{}\n1.50,{}",
        "from\\to,2020,2021\n2020,{}\n2021,{}",
        "101,205\n101,{}\n205,{}",
        "node,1,2\nu,{}\nv,{}",
        "dof,u,v\n1,{}\n2,{}",
        "A =\n,u,v\n0,{}\n1,{}",
        "At x = [1, 2]\n,u,v\nu,{}\nv,{}",
        "u,v\n0,{}\n1,{}",
        "code,X11,X21\n11,{}\n21,{}",
        "dof,1x,1y\n1x,{}\n1y,{}",
        "name,a,2\na,{}\n2,{}",
        "name,a,b\n3M rate,{}\nb,{}",
        "name,a,b\n€ rate,{}\n(b),{}",
    ],
)
@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_labels(saved, form, delimiter):
    assert_array_equal(load(saved(form.format("10.5,-2", "-2,8").replace(",", delimiter))), STIFFNESS)
    assert opened("f").notes[-1] == "f: skipped the first column as labels."


@pytest.mark.parametrize(
    "label, encoding",
    [
        ("Выпуск", "cp1251"),
        ("α1", "cp1253"),
        ("産出", "shift_jis"),
        ("产出", "gbk"),
        ("Über", "cp1252"),
        ("उत्पादन", "utf-8"),
    ],
)
def test_labels_in_any_script(saved, label, encoding):
    content = f"name,output,inflation,rate\n{label},4.5,-1.25,0.5\ninflation,1250.75,3,-0.125\nrate,0,2.5,6\n"
    assert_array_equal(load(saved(content.encode(encoding))), [[4.5, -1.25, 0.5], [1250.75, 3, -0.125], [0, 2.5, 6]])
    assert_array_equal(load(saved(f"{label},10.5,-2\n{label}2,-2,8".encode(encoding))), STIFFNESS)


@pytest.mark.parametrize(
    "content, expected",
    [
        ("0,1,2\n1,5,6\n2,7,8", [[0, 1, 2], [1, 5, 6], [2, 7, 8]]),
        ("Run A\n0 1 2\n1 3 4\n2 5 6", [[0, 1, 2], [1, 3, 4], [2, 5, 6]]),
        ("i,j,k\n1,1,4\n2,2,5\n3,3,6", [[1, 1, 4], [2, 2, 5], [3, 3, 6]]),
        ("r1,1,2\nr2,3,4\nr3,5,6", [[1, 2], [3, 4], [5, 6]]),
        ("c,i,r\n1,1,4\n2,2,5\n3,3,6", [[1, 1, 4], [2, 2, 5], [3, 3, 6]]),
        ("y,r,c\n1,0.5,4\n2,2,5\n3,3,6", [[1, 0.5, 4], [2, 2, 5], [3, 3, 6]]),
        ("Run 1\n0 1\n1 0", [[0, 1], [1, 0]]),
        ("size 2 2\n1 2\n3 4", [[1, 2], [3, 4]]),
        ("from left to right\n1 2\n3 4", [[1, 2], [3, 4]]),
        ("row by column\n1 2 3\n4 5 6\n7 8 9", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
    ],
)
def test_entries_that_look_like_labels(saved, content, expected):
    assert_array_equal(load(saved(content)), expected)


@pytest.mark.parametrize(
    "content",
    [
        "row,col,value\n1,1,4.5\n1,3,-1\n3,3,6",
        "i;j;v\n0;0;4,5\n0;2;-1\n2;2;6",
        "Stiffness\nValue\tColumn\tRow\n4.5\t1\t1\n-1\t3\t1\n6\t3\t3",
        "# i j a_ij\n1.0e+00 1.0e+00 4.5\n1 3 -1\n3 3 6",
        ",row,col,data\n0,0,0,4.5\n1,0,2,-1\n2,2,2,6",
        '"i" "j" "x"\n"1" 1 1 4.5\n"2" 1 3 -1\n"3" 3 3 6',
        "row,col,value,remark\n1,1,4.5,first\n1,3,-1,ok\n3,3,6,ok",
        "i,j,A(i,j)\n1,1,4.5\n1,3,-1\n3,3,6",
        "m n value\n1 1 4.5\n1 3 -1\n3 3 6",
        "row_index,col_index,K\n1,1,4\n1,3,-1\n3,3,6\n1,1,0.5",
    ],
)
def test_lists_of_entries(saved, content):
    assert_array_equal(load(saved(content)), [[4.5, 0, -1], [0, 0, 0], [0, 0, 6]])


def test_lists_of_complex_entries_and_of_two_matrices(saved):
    assert_array_equal(load(saved("i,j,im,re\n1,1,-2,1\n2,2,+3,0")), np.diag([1 - 2j, 3j]))
    assert_array_equal(load(saved(entry_list(sample(9, complex)))), sample(9, complex))
    assert_array_equal(pencil_of(opened(saved("row,col,A,B\n1,1,4,1\n2,2,5,2"))), [np.diag([4, 5]), np.diag([1, 2])])


@pytest.mark.parametrize(
    "content, message",
    [
        ("first,1,2\n3,4\n5,6", "line 1: this may be a title or a row"),
        ("A: 1 2 3\n4 5 6\n7 8 9\n1 0 1", "line 1: this may be a title or a row"),
        (",-1,0\n-1,2,-1\n0,-1,2", "line 1: entry 1 is empty. If this row and the first column are labels"),
        (",n/a,21\n11,1,2\n21,3,4", "line 1: entry 1 is empty. If this row and the first column are labels"),
        (",a,b,Total\na,1,2,3\nb,3,4,7\nTotal,4,6,10", "line 4: this looks like a row of totals"),
        ("a,b,c\n1,2,3\n4,5,6", "f is 2×3"),
        ("name,a,b\n% change,1,2\nb,3,4\n#c,5,6\nd,7,8\ne,9,0", "f is 3×2"),
        ("1,1,4\n2,2,5\n3,3,6\n1,1,7", "needs a header such as row,col,value"),
        ("row,col,value\n1,1,4\n1.5,2,5", "line 3: '1.5' is not a row or column"),
        ("row,col,value\n1,1,4\n2,2", "line 3: expected 3 number(s), found 2"),
        ("row,col,value\n1,1,4\n2,2,x", "line 3: entry 1, 'x', is not a number"),
        ("row,col,value\n", "no entries follow"),
    ],
)
def test_refused(saved, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        pencil_of(opened(saved(content)))


@pytest.mark.parametrize(
    "content, note",
    [
        ("Run 7\nx,y\n1,2\n3,4", "skipped line 1 ('Run 7') and 1 more as a title or header"),
        (",a,b\nb,1,2\na,3,4", "the rows are labelled in another order than the columns, and nothing was reordered"),
        ("0,1,2\n1,5,6\n2,7,8", "the first row and column count up like labels, but were read as entries"),
        ("i,j,v\n0,0,4\n1,1,5", "read as a list of entries, counted from 0, whose largest index gives the order 2"),
    ],
)
def test_notes(saved, content, note):
    assert opened(saved(content)).notes[-1] == f"f: {note}."
