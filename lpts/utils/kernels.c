/* The two inner loops that are too short for array operations: a recursion, and simplex pivots.

Each does what its caller would otherwise do with NumPy, and the tests hold the two together.
Arrays come in C order, and results are written into them. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef Py_ssize_t Index;

enum { MAX_UNKNOWNS = 32 };

/* ---- lpts.process.polynomials.divide ---- */

enum { ABREAST = 4 };

/* Each row waits for the one before it, so a few columns take no longer than one. */
static inline void divide_columns(double *y, Index rows, const double *polynomials[], Index terms,
                                  int count) {
    double previous[ABREAST] = {0}, first[ABREAST];
    for (int c = 0; c < count; c++) first[c] = terms > 1 ? polynomials[c][1] / polynomials[c][0] : 0;
    for (Index t = 0; t < rows; t++)
        for (int c = 0; c < count; c++) {
            double *at = y + c * rows + t, rest = *at;
            for (Index lag = t < terms ? t : terms - 1; lag > 1; lag--)
                rest -= polynomials[c][lag] * at[-lag];
            if (polynomials[c][0] != 1) rest /= polynomials[c][0];
            /* The latest value comes last, since only it has to be waited for. */
            *at = previous[c] = terms > 1 ? rest - first[c] * previous[c] : rest;
        }
}

/* ---- lpts.optimize.simplex._descend, for one program ---- */

typedef struct {
    Index unknowns, rows;
    const double *columns, *rhs, *jumps, *cost;
    Index *basis;
    double *edges, *pulls;
} Program;

typedef struct {
    double nearness;
    Index row;
} Kink;

/* total = start + Σ_i weights[i] · vectors[i] */
static void combine(double *total, const double *start, const double *weights,
                    const double *vectors, Index count, Index length) {
    for (Index t = 0; t < length; t++) total[t] = start ? start[t] : 0;
    for (Index i = 0; i < count; i++) {
        double weight = weights[i];
        for (Index t = 0; t < length; t++) total[t] += weight * vectors[i * length + t];
    }
}

static double dot(const double *x, const double *y, Index length) {
    double sums[4] = {0};
    Index t = 0;
    for (; t + 4 <= length; t += 4)
        for (int i = 0; i < 4; i++) sums[i] += x[t + i] * y[t + i];
    for (; t < length; t++) sums[0] += x[t] * y[t];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* Invert the basis by Gauss and Jordan's elimination. A singular one leaves NaN or infinities.
The largest entry that is left goes first, or a huge one would swamp the small ones of its row. */
static void find_edges(const Program *p) {
    Index k = p->unknowns, left[MAX_UNKNOWNS];
    double table[MAX_UNKNOWNS][2 * MAX_UNKNOWNS];
    for (Index i = 0; i < k; i++) {
        left[i] = i;
        for (Index j = 0; j < k; j++) {
            table[i][j] = p->columns[i * p->rows + p->basis[j]];
            table[i][k + j] = i == j;
        }
    }
    for (Index count = k; count; count--) {
        Index row = left[0], at = 0;
        for (Index i = 0; i < count; i++)
            for (Index j = 0; j < count; j++)
                if (fabs(table[left[i]][left[j]]) > fabs(table[row][left[at]]))
                    row = left[i], at = j;
        Index j = left[at];
        double pivot = table[row][j];
        left[at] = left[count - 1];
        for (Index c = 0; c < 2 * k; c++) {
            double scaled = table[row][c] / pivot;
            table[row][c] = table[j][c];
            table[j][c] = scaled;
        }
        for (Index i = 0; i < k; i++) {
            double factor = table[i][j];
            if (i != j)
                for (Index c = 0; c < 2 * k; c++) table[i][c] -= factor * table[j][c];
        }
    }
    for (Index i = 0; i < k; i++) memcpy(p->edges + i * k, table[i] + k, k * sizeof(double));
}

/* The rows nearest zero; or if they make no vertex, the first ones, which are δ itself. */
static void first_vertex(const Program *p, double longest_edge) {
    Index k = p->unknowns;
    double distances[MAX_UNKNOWNS];
    for (Index i = 0; i < k; i++) p->basis[i] = i, distances[i] = INFINITY;
    for (Index t = 0; t < p->rows; t++) {
        Index i = k - 1;
        if (!(fabs(p->rhs[t]) < distances[i]) || p->jumps[t] == 0) continue;
        for (; i && fabs(p->rhs[t]) < distances[i - 1]; i--)
            distances[i] = distances[i - 1], p->basis[i] = p->basis[i - 1];
        distances[i] = fabs(p->rhs[t]), p->basis[i] = t;
    }
    find_edges(p);
    for (Index i = 0; i < k * k; i++)
        if (!(fabs(p->edges[i]) < longest_edge)) {
            for (Index j = 0; j < k; j++) p->basis[j] = j;
            find_edges(p);
            return;
        }
}

static void sift_down(Kink *heap, Index at, Index size) {
    Kink moved = heap[at];
    for (Index child; (child = 2 * at + 1) < size; at = child) {
        child += child + 1 < size && heap[child + 1].nearness > heap[child].nearness;
        if (heap[child].nearness <= moved.nearness) break;
        heap[at] = heap[child];
    }
    heap[at] = moved;
}

/* The row at which the loss, whose slope starts at −1, stops falling; or −1 if it never does. */
static Index last_kink(const Program *p, const double *residuals, const double *changes,
                       Kink *heap) {
    Index size = 0;
    for (Index t = 0; t < p->rows; t++) {
        double nearness = -changes[t] / residuals[t];
        heap[size] = (Kink){nearness, t};
        size += (nearness > 0) & (p->jumps[t] > 0);
    }
    for (Index at = size / 2; at--;) sift_down(heap, at, size);
    for (double rise = 0; size; sift_down(heap, 0, size)) {
        Index row = heap[0].row;
        if ((rise += p->jumps[row] * fabs(changes[row])) >= 1 - 1e-9) return row;
        heap[0] = heap[--size];
    }
    return -1;
}

static void pivot_to_optimum(const Program *p, double tolerance, Index pivots, double *residuals,
                             double *changes, Kink *heap) {
    Index k = p->unknowns, n = p->rows;
    double weights[MAX_UNKNOWNS], move[MAX_UNKNOWNS], gradient[MAX_UNKNOWNS];
    for (;; pivots--) {
        for (Index i = 0; i < k; i++) weights[i] = -p->rhs[p->basis[i]];
        combine(move, NULL, weights, p->edges, k, k);
        combine(residuals, p->rhs, move, p->columns, k, n);
        for (Index i = 0; i < k; i++) residuals[p->basis[i]] = INFINITY;
        for (Index t = 0; t < n; t++) p->pulls[t] = p->jumps[t] * (residuals[t] < 0);
        for (Index i = 0; i < k; i++) gradient[i] = p->cost[i] + dot(p->columns + i * n, p->pulls, n);

        Index leaving = -1, entering;
        double most = tolerance;
        for (Index i = 0; i < k; i++) {
            double slope = dot(p->edges + i * k, gradient, k);
            double excess = fmax(slope, -slope - p->jumps[p->basis[i]]);
            p->pulls[p->basis[i]] = -slope;
            if (excess > most) most = excess, leaving = i;
        }
        if (leaving < 0 || !pivots) return;

        double fall = copysign(most, -p->pulls[p->basis[leaving]]);
        for (Index i = 0; i < k; i++) move[i] = p->edges[leaving * k + i] / fall;
        combine(changes, NULL, move, p->columns, k, n);
        if ((entering = last_kink(p, residuals, changes, heap)) < 0) return;
        p->basis[leaving] = entering;
        find_edges(p);
    }
}

/* ---- From Python ---- */

/* Views of so many arrays, of which those from `first_result` on are written to. */
static int view(PyObject **arrays, Py_buffer *views, int count, int first_result) {
    for (int i = 0; i < count; i++)
        if (PyObject_GetBuffer(arrays[i], views + i, i < first_result ? PyBUF_ND : PyBUF_CONTIG)) {
            while (i--) PyBuffer_Release(views + i);
            return 0;
        }
    return 1;
}

static PyObject *finish(Py_buffer *views, int count, int fits) {
    while (count--) PyBuffer_Release(views + count);
    if (fits) Py_RETURN_NONE;
    return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_ValueError, "The arrays do not match.");
}

static Index cells(const Py_buffer *array) { return array->len / (Index)sizeof(double); }

/* divide(polynomials, columns): the columns are shared out evenly among the polynomials. */
static PyObject *divide(PyObject *module, PyObject *arguments) {
    PyObject *arrays[2];
    Py_buffer v[2];
    if (!PyArg_ParseTuple(arguments, "OO", arrays, arrays + 1) || !view(arrays, v, 2, 1)) return NULL;
    if (!(v[0].ndim && v[1].ndim && cells(v) && cells(v + 1))) return finish(v, 2, 0);
    Index terms = v[0].shape[v[0].ndim - 1], rows = v[1].shape[v[1].ndim - 1];
    Index series = cells(v) / terms, columns = cells(v + 1) / rows;
    if (columns % series) return finish(v, 2, 0);
    for (Index c = 0, count; c < columns; c += count) {
        const double *polynomials[ABREAST];
        double *y = (double *)v[1].buf + c * rows;
        count = columns - c < ABREAST ? 1 : ABREAST;
        for (Index i = 0; i < count; i++)
            polynomials[i] = (double *)v[0].buf + (c + i) / (columns / series) * terms;
        if (count == 1) divide_columns(y, rows, polynomials, terms, 1);
        else divide_columns(y, rows, polynomials, terms, ABREAST);
    }
    return finish(v, 2, 1);
}

/* descend(columns, rhs, jumps, cost, tolerances, basis, edges, pulls, pivots, longest_edge) */
static PyObject *descend(PyObject *module, PyObject *arguments) {
    PyObject *a[8];
    Py_buffer v[8];
    Index pivots;
    double longest_edge;
    if (!PyArg_ParseTuple(arguments, "OOOOOOOOnd", a, a + 1, a + 2, a + 3, a + 4, a + 5, a + 6,
                          a + 7, &pivots, &longest_edge) || !view(a, v, 8, 5))
        return NULL;
    if (v[0].ndim != 3) return finish(v, 8, 0);
    Index count = v[0].shape[0], k = v[0].shape[1], n = v[0].shape[2];
    Index sizes[8] = {k * n, n, n, k, 1, k, k * k, n};
    int fits = 0 < k && k <= MAX_UNKNOWNS && k <= n && pivots >= 0;
    for (int i = 0; i < 8; i++)
        fits &= v[i].len == count * sizes[i] * (Index)(i == 5 ? sizeof(Index) : sizeof(double));
    if (!fits) return finish(v, 8, 0);

    double *work = malloc(n * (2 * sizeof(double) + sizeof(Kink)));
    if (!work) return PyErr_NoMemory(), finish(v, 8, 0);
    Py_BEGIN_ALLOW_THREADS
    for (Index s = 0; s < count; s++) {
#define PART(type, i) ((type *)v[i].buf + s * sizes[i])
        Program p = {k, n, PART(double, 0), PART(double, 1), PART(double, 2), PART(double, 3),
                     PART(Index, 5), PART(double, 6), PART(double, 7)};
        first_vertex(&p, longest_edge);
        pivot_to_optimum(&p, *PART(double, 4), pivots, work, work + n, (Kink *)(work + 2 * n));
    }
    Py_END_ALLOW_THREADS
    free(work);
    return finish(v, 8, 1);
}

static PyMethodDef functions[] = {
    {"divide", divide, METH_VARARGS, NULL},
    {"descend", descend, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernels", NULL, 0, functions};

PyMODINIT_FUNC PyInit__kernels(void) { return PyModuleDef_Init(&module); }
