/* Label-setting search for the best route under outage limits. label_search.pyi describes the call.
 *
 * A label is one way to reach a node: its cost, the outage going on (its streak), and the outage in
 * all. Labels are settled in order of cost, so one is kept only if no earlier one at its node had
 * less of both.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <string.h>

enum { LENGTH, LONGEST_OUTAGE, TOTAL_OUTAGE };
enum { NEIGHBOURS, LENGTHS, OUTAGES, LENGTH_TO_GO, OUTAGE_TO_GO, TABLES };
enum { NO_ROUTE = -1, TOO_MANY_LABELS = -2 };

/* An edge's outage in seconds. A negative `trailing` means from the edge's start to its end. */
typedef struct {
    double leading, trailing, longest, total;
} Outage;

typedef struct {
    double bound, streak, total, cost;
    int node, parent;
} Candidate;

typedef struct {
    double streak, total;
    int node, parent;
    int older; /* the labels at a node that no later one beats form a linked list */
} Label;

typedef struct {
    int nodes, moves, objective, max_labels;
    const int *neighbours;
    const double *lengths, *length_to_go, *outage_to_go;
    const Outage *outages;
    double t1, t2, tolerance;
    Label *labels;
    int *newest;      /* each node's newest label */
    Candidate *queue; /* a binary heap */
    size_t queued;
} Search;

/* A total order, so that ties always fall the same way. */
static int precedes(const Candidate *a, const Candidate *b) {
    if (a->bound != b->bound) return a->bound < b->bound;
    if (a->streak != b->streak) return a->streak < b->streak;
    if (a->total != b->total) return a->total < b->total;
    if (a->cost != b->cost) return a->cost < b->cost;
    return a->node != b->node ? a->node < b->node : a->parent < b->parent;
}

static void push(Search *s, Candidate candidate) {
    size_t at = s->queued++;
    for (; at > 0 && precedes(&candidate, &s->queue[(at - 1) / 2]); at = (at - 1) / 2)
        s->queue[at] = s->queue[(at - 1) / 2];
    s->queue[at] = candidate;
}

static Candidate pop(Search *s) {
    Candidate first = s->queue[0], last = s->queue[--s->queued];
    size_t at = 0;
    for (size_t child = 1; child < s->queued; at = child, child = 2 * at + 1) {
        if (child + 1 < s->queued && precedes(&s->queue[child + 1], &s->queue[child])) child++;
        if (!precedes(&s->queue[child], &last)) break;
        s->queue[at] = s->queue[child];
    }
    s->queue[at] = last;
    return first;
}

static int is_beaten(const Search *s, const Candidate *candidate) {
    double streak = candidate->streak + s->tolerance;
    double total = s->t2 < INFINITY ? candidate->total + s->tolerance : INFINITY;
    for (int label = s->newest[candidate->node]; label >= 0; label = s->labels[label].older)
        if (s->labels[label].streak <= streak && s->labels[label].total <= total) return 1;
    return 0;
}

static void settle(Search *s, int label, const Candidate *c) {
    s->labels[label] = (Label){c->streak, c->total, c->node, c->parent, s->newest[c->node]};
    s->newest[c->node] = label;
    for (Label *kept = &s->labels[label]; kept->older >= 0;) {
        Label *other = &s->labels[kept->older];
        if (c->streak <= other->streak && c->total <= other->total)
            kept->older = other->older;
        else
            kept = other;
    }
}

static void extend(Search *s, int label, const Candidate *from) {
    int counts_streak = s->t1 < INFINITY || s->objective == LONGEST_OUTAGE;
    for (int move = 0; move < s->moves; move++) {
        size_t edge = (size_t)from->node * s->moves + move;
        int reached = s->neighbours[edge];
        if (reached < 0 || s->length_to_go[reached] == INFINITY) continue;
        const Outage *outage = &s->outages[edge];
        double joined = from->streak + outage->leading, longest = fmax(joined, outage->longest);
        Candidate next = {.total = from->total + outage->total, .node = reached, .parent = label};
        if (longest > s->t1 || next.total + s->outage_to_go[reached] > s->t2) continue;
        if (counts_streak) next.streak = outage->trailing < 0 ? joined : outage->trailing;
        if (is_beaten(s, &next)) continue;
        if (s->objective == LENGTH) {
            next.cost = from->cost + s->lengths[edge];
            next.bound = next.cost + s->length_to_go[reached];
        } else {
            next.cost = s->objective == TOTAL_OUTAGE ? next.total : fmax(from->cost, longest);
            next.bound = next.cost;
        }
        push(s, next);
    }
}

/* The label that reaches the goal, or NO_ROUTE, or TOO_MANY_LABELS. */
static int run(Search *s, double *cost) {
    for (int node = 0; node < s->nodes; node++) s->newest[node] = -1;
    push(s, (Candidate){.node = s->nodes - 2, .parent = -1});
    for (int label = 0; s->queued > 0;) {
        Candidate best = pop(s);
        if (is_beaten(s, &best)) continue;
        if (label == s->max_labels || s->queued > (size_t)s->max_labels) return TOO_MANY_LABELS;
        settle(s, label, &best);
        if (best.node == s->nodes - 1) {
            *cost = best.cost;
            return label;
        }
        extend(s, label++, &best);
    }
    return NO_ROUTE;
}

static PyObject *route_to(const Search *s, int last) {
    Py_ssize_t count = 0;
    for (int label = last; label >= 0; label = s->labels[label].parent) count++;
    PyObject *route = PyList_New(count);
    for (int label = last; route && label >= 0; label = s->labels[label].parent) {
        PyObject *node = PyLong_FromLong(s->labels[label].node);
        if (node)
            PyList_SET_ITEM(route, --count, node);
        else
            Py_CLEAR(route);
    }
    return route;
}

static int holds(const Py_buffer *table, const char *format, size_t bytes) {
    return table->format && !strcmp(table->format, format) && (size_t)table->len == bytes;
}

/* Points the search at the tables. False if their types, sizes or nodes do not fit together. */
static int take_tables(Search *s, const Py_buffer *tables) {
    const Py_buffer *first = &tables[NEIGHBOURS];
    if (first->ndim != 2 || first->shape[0] < 2 || first->len > INT_MAX) return 0;
    size_t nodes = first->shape[0], edges = nodes * first->shape[1];
    if (!edges || !holds(first, "i", edges * sizeof(int)) ||
        !holds(&tables[LENGTHS], "d", edges * sizeof(double)) ||
        !holds(&tables[OUTAGES], "d", edges * sizeof(Outage)) ||
        !holds(&tables[LENGTH_TO_GO], "d", nodes * sizeof(double)) ||
        !holds(&tables[OUTAGE_TO_GO], "d", nodes * sizeof(double)))
        return 0;
    s->nodes = (int)nodes;
    s->moves = (int)first->shape[1];
    s->neighbours = first->buf;
    s->lengths = tables[LENGTHS].buf;
    s->outages = tables[OUTAGES].buf;
    s->length_to_go = tables[LENGTH_TO_GO].buf;
    s->outage_to_go = tables[OUTAGE_TO_GO].buf;
    for (size_t edge = 0; edge < edges; edge++)
        if (s->neighbours[edge] >= s->nodes) return 0;
    return 1;
}

static PyObject *search_tables(Search *s, const Py_buffer *tables) {
    if (!take_tables(s, tables) || s->max_labels < 1)
        return PyErr_Format(PyExc_ValueError, "the tables' types, sizes or nodes do not agree");
    s->labels = PyMem_New(Label, s->max_labels);
    s->newest = PyMem_New(int, s->nodes);
    s->queue = PyMem_New(Candidate, (size_t)s->max_labels + s->moves);
    PyObject *result = NULL;
    if (s->labels && s->newest && s->queue) {
        double cost = INFINITY;
        int last = run(s, &cost);
        result = Py_BuildValue("Nd", route_to(s, last), last == TOO_MANY_LABELS ? NAN : cost);
    } else {
        PyErr_NoMemory();
    }
    PyMem_Free(s->labels);
    PyMem_Free(s->newest);
    PyMem_Free(s->queue);
    return result;
}

static PyObject *search(PyObject *Py_UNUSED(module), PyObject *args) {
    Search s = {0};
    PyObject *given[TABLES];
    if (!PyArg_ParseTuple(args, "OOOOOi(dd)di", &given[0], &given[1], &given[2], &given[3],
                          &given[4], &s.objective, &s.t1, &s.t2, &s.tolerance, &s.max_labels))
        return NULL;
    Py_buffer tables[TABLES];
    int held = 0, flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT;
    while (held < TABLES && PyObject_GetBuffer(given[held], &tables[held], flags) == 0) held++;
    PyObject *result = held == TABLES ? search_tables(&s, tables) : NULL;
    while (held > 0) PyBuffer_Release(&tables[--held]);
    return result;
}

static PyMethodDef methods[] = {
    {"search", search, METH_VARARGS, "The best route's nodes, and its cost."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "label_search", .m_size = -1, .m_methods = methods};

PyMODINIT_FUNC PyInit_label_search(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyModule_AddIntMacro(module, LENGTH) ||
                   PyModule_AddIntMacro(module, LONGEST_OUTAGE) ||
                   PyModule_AddIntMacro(module, TOTAL_OUTAGE)))
        Py_CLEAR(module);
    return module;
}
