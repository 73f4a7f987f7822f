/* Cycles for one length of one replicate in one IRLS step, against those of its exp and
 * two divisions alone. benchmarks/irls_step.py compiles this with each vector build. */
#include <stdio.h>
#include <time.h>

#include BUILD

enum { KNOTS = 170, LANES = WIDTH * VECTORS, SIZE = KNOTS * LANES, ROUNDS = 2000 };

static _Alignas(64) double memory[16][SIZE];
static Gap gaps[KNOTS];
static Work work = {
    KNOTS,     gaps,      memory[0], memory[1], memory[2], memory[3], memory[11],
    memory[4], memory[5], memory[6], memory[7], memory[8], memory[9], memory[10],
};

/* 3,000 cycles: on x86 each multiplication waits three for the last. */
static void clock_chain(void) {
    unsigned long x = 3;
    for (int i = 0; i < 1000; i++) __asm__ volatile("imul %0, %0" : "+r"(x));
}

static void whole_step(void) {
    linearise(&work);
    solve_and_measure(&work);
}

static void arithmetic_alone(void) {
    for (int i = 0; i < KNOTS; i++) EACH_VECTOR {
        vec p = 1 / (1 + exp_of_minus(magnitude(AT(work.logit, i))));
        AT(work.step, i) = 1 / (1 + p);
    }
}

static double best_seconds(void (*volatile job)(void)) {
    double best = 1e9;
    for (int repeat = 0; repeat < 30; repeat++) {
        clock_t start = clock();
        for (int i = 0; i < ROUNDS; i++) job();
        best = fmin(best, (double)(clock() - start) / CLOCKS_PER_SEC / ROUNDS);
    }
    return best;
}

int main(void) {
    const double h = 1.0 / KNOTS, q = 30 * h;
    for (int i = 0; i < KNOTS; i++)
        gaps[i] = (Gap){h, q * h * h / 3, q * h / 2, q, q * q * h * h / 12};
    for (int i = 0; i < SIZE; i++) work.trials[i] = 3, work.successes[i] = i % 7 % 3;
    for (int lane = 0; lane < LANES; lane++) work.active[lane] = 1;
    const double cycle = best_seconds(clock_chain) / 3000;
    const double step = best_seconds(whole_step) / cycle / SIZE;
    const double least = best_seconds(arithmetic_alone) / cycle / SIZE;
    printf("%5.1f cycles; exp and divisions alone %4.1f\n", step, least);
    return 0;
}
