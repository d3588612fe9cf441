/* The double Q update of double_q.py, for every budget and move of a node at once.
 *
 * Values are seconds to the goal, so the best move has the least. A node's values form a table of
 * `runs` rows (the outage now going on, for T1) by `totals` columns (the outage in all, for T2).
 * `onward` pads that table with copies of its last row and column, so that using budget is a shift.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>

enum { MOST = 1024 }; /* entries of a padded table */
/* The columns of MoveModel.table. */
enum { USED, ENTERS, STAYS, TO_SURE, TO_HOPED, WEIGHT, EXTRA, COLUMNS };

typedef struct {
    int nodes, moves, tables, runs, totals, padded_runs, padded_totals;
    float run_step, total_step, run_limit, total_limit, blind, penalty, tolerance;
    float *q;      /* [node, table, move, runs * padded_totals] */
    float *onward; /* [node, table, padded_runs * padded_totals], and a spare node to read past */
    const float *model, *seconds, *last_leg;
    const int32_t *next, *middle;
    uint8_t *stale;
} Problem;

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif
#define EIGHTS(n) ((n) & ~7) /* n is a multiple of 8; saying so makes the loops whole vectors */
#define INLINE static inline __attribute__((always_inline))

INLINE float least(float a, float b) { return a < b ? a : b; }
INLINE float share(float x) { return least(x > 0 ? x : 0, 1); }

/* Q(s, a) = the move's cost + the expected onward value, at the budget that the move leaves. */
INLINE void back_up(const Problem *p, int node, int table, int move, const float *restrict run,
                    const float *restrict total, float *restrict q) {
    const int width = p->padded_totals, size = EIGHTS(p->runs * width), padded = p->padded_runs * width;
    const int next = p->next[node * p->moves + move];
    if (next < 0) {
        for (int k = 0; k < size; k++) q[k] = INFINITY;
        return;
    }
    const float *from = p->model + (node * 2 + table) * COLUMNS;
    const float *to = p->model + (next * 2 + table) * COLUMNS;
    const float *between = from + p->middle[move] * 2 * COLUMNS;
    const float *restrict onward = p->onward + ((size_t)next * p->tables + table) * padded;
    const float seconds = p->seconds[move], cost = seconds * (1 + to[EXTRA]);
    /* The safety rule: what is spent, and the way to sure coverage, must fit the limit. Turning
     * back is such a way too, after the `blind` seconds that it takes to hear of the outage. */
    const float penalty = p->penalty * seconds * to[WEIGHT];
    float shifted[MOST];

    if (p->totals > 1) {
        float out = (from[USED] + to[USED]) / 2;
        if (p->middle[move]) out = (out + between[USED]) / 2;
        const float levels = least(out * seconds / p->total_step, width - p->totals - 0.001f);
        const int whole = (int)levels;
        const float part = levels - whole;
        const float back = least(to[TO_SURE], to[TO_HOPED] + 2 * p->blind);
        const float over = out * seconds + back - p->total_limit;
        for (int k = 0; k < EIGHTS(padded); k++) {
            const float a = onward[k + whole], b = onward[k + whole + 1];
            shifted[k] = a + part * (b - a) + penalty * share(total[k] + over);
        }
        onward = shifted;
    }
    if (p->runs == 1) {
        for (int k = 0; k < size; k++) q[k] = cost + onward[k];
        return;
    }
    const float levels = least(seconds / p->run_step, p->padded_runs - p->runs - 0.001f);
    const float part = levels - (int)levels, to_sure = to[TO_SURE], stays = to[STAYS];
    const float *restrict longer = onward + (int)levels * width;
    const float over = (to_sure > 0 ? seconds : seconds / 2) - p->run_limit;
    const float turning_back = seconds + 2 * p->blind;
    float covered[MOST];
    if (width == 1)
        for (int k = 0; k < size; k++) covered[k] = onward[0];
    else
        for (int k = 0; k < size; k += width) memcpy(covered + k, onward, width * sizeof(float));
    for (int k = 0; k < size; k++) {
        const float out = longer[k] + part * (longer[k + width] - longer[k]);
        const float excess = run[k] + over + least(to_sure, run[k] + turning_back);
        const float chance = run[k] > 0 ? stays : to[ENTERS];
        q[k] = cost + covered[k] + chance * (out - covered[k]) + penalty * share(excess);
    }
}

/* Update both tables at one node, and say whether its neighbours need it too. */
INLINE int update(const Problem *p, int node, const float *run, const float *total) {
    const int width = p->padded_totals, size = EIGHTS(p->runs * width), padded = p->padded_runs * width;
    float *q = p->q + (size_t)node * p->tables * p->moves * size;
    int has_changed = 0;
    for (int table = 0; table < p->tables; table++)
        for (int move = 0; move < p->moves; move++)
            back_up(p, node, table, move, run, total, q + (table * p->moves + move) * size);

    for (int table = 0; table < p->tables; table++) {
        float best[MOST], value[MOST];
        for (int k = 0; k < size; k++) best[k] = value[k] = p->last_leg[node];
        for (int move = 0; move < p->moves; move++) {
            /* This table chooses the move, and the other one values it. */
            const float *own = q + (table * p->moves + move) * size;
            const float *other = q + ((p->tables - 1 - table) * p->moves + move) * size;
            for (int k = 0; k < size; k++) {
                const float mine = own[k], theirs = other[k], so_far = value[k];
                value[k] = mine < best[k] ? theirs : so_far;
                best[k] = least(mine, best[k]);
            }
        }
        if (p->totals > 1)
            for (int row = 0; row < size; row += width)
                for (int k = p->totals; k < width; k++) value[row + k] = value[row + p->totals - 1];
        float *restrict onward = p->onward + ((size_t)node * p->tables + table) * padded;
        for (int k = 0; k < size; k++) {
            const float allowed = p->tolerance * (1 + fabsf(value[k] - value[0]) / 16);
            has_changed |= fabsf(value[k] - onward[k]) > allowed;
            onward[k] = value[k];
        }
        for (int k = size; k < padded; k++) onward[k] = onward[k - width];
    }
    return has_changed;
}

VECTORISED static long sweep(const Problem *p, const int32_t *order, Py_ssize_t count) {
    float run[MOST], total[MOST];
    long done = 0;
    for (int k = 0; k < p->padded_runs * p->padded_totals; k++) {
        run[k] = (k / p->padded_totals) * p->run_step;
        total[k] = (k % p->padded_totals) * p->total_step;
    }
    for (Py_ssize_t n = 0; n < count; n++) {
        const int node = order[n];
        if (node < 0 || node >= p->nodes || !p->stale[node]) continue;
        p->stale[node] = 0;
        done++;
        if (!update(p, node, run, total)) continue;
        for (int move = 0; move < p->moves; move++) /* each move has a reverse one */
            if (p->next[node * p->moves + move] >= 0) p->stale[p->next[node * p->moves + move]] = 1;
    }
    return done;
}

static PyObject *replay(PyObject *self, PyObject *args) {
    Problem p;
    Py_buffer b[9];
    long done = -1;
    if (!PyArg_ParseTuple(args, "w*w*w*y*y*y*y*y*y*(iiiii)(fffffff)", b, b + 1, b + 2, b + 3, b + 4,
                          b + 5, b + 6, b + 7, b + 8, &p.tables, &p.runs, &p.totals, &p.padded_runs,
                          &p.padded_totals, &p.run_step, &p.total_step, &p.run_limit,
                          &p.total_limit, &p.blind, &p.penalty, &p.tolerance))
        return NULL;
    p.q = b[0].buf, p.onward = b[1].buf, p.stale = b[2].buf, p.model = b[3].buf;
    p.last_leg = b[4].buf, p.next = b[5].buf, p.middle = b[6].buf, p.seconds = b[7].buf;
    p.nodes = b[2].len, p.moves = b[7].len / 4;
    const Py_ssize_t nodes = 4 * b[2].len, padded = p.padded_runs * p.padded_totals;
    if (!nodes || padded > MOST || p.runs * p.padded_totals % 8 || b[0].len != nodes * p.tables * p.moves * p.runs * p.padded_totals ||
        b[1].len != (nodes + 4) * p.tables * padded || b[3].len != nodes * 2 * COLUMNS ||
        b[4].len != nodes || b[5].len != nodes * p.moves || b[6].len != b[7].len)
        PyErr_SetString(PyExc_ValueError, "the arrays do not fit together");
    else {
        Py_BEGIN_ALLOW_THREADS
        done = sweep(&p, b[8].buf, b[8].len / 4);
        Py_END_ALLOW_THREADS
    }
    for (int k = 0; k < 9; k++) PyBuffer_Release(b + k);
    return done < 0 ? NULL : PyLong_FromLong(done);
}

static PyMethodDef methods[] = {{"replay", replay, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_replay", NULL, -1, methods};

PyMODINIT_FUNC PyInit__replay(void) { return PyModule_Create(&module); }
