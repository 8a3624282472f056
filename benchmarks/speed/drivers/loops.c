/* The workloads as RK4 loops written by hand. Each fills out[0..steps].
 * Parameters arrive at run time, so the compiler cannot fold them. */

#include <math.h>
#include <stdlib.h>

/* A signal over one step. Both ends are kept, so that it may jump between steps. */
typedef struct { double first, first_slope, last, last_slope; } Span;

/* Where a stage reads the ring. The delay is fixed, so the cubic's weights are too. */
typedef struct { long back; Span weights; } Tap;

static Tap tap(double delay, double h, double stage)
{
    double at = stage - delay / h;
    /* On a boundary, the last stage takes the span that ends there, and the others the next. */
    double span = floor(at + (stage == 1 ? -1e-9 : 1e-9));
    double s = at - span, r = 1 - s;
    return (Tap){-span, {r * r * (1 + 2 * s), h * s * r * r, s * s * (1 + 2 * r), -h * s * s * r}};
}

static inline double delayed(const Span *ring, long mask, long n, Tap tap)
{
    const Span *u = &ring[(n - tap.back) & mask], w = tap.weights;
    return (w.first * u->first + w.first_slope * u->first_slope)
         + (w.last * u->last + w.last_slope * u->last_slope);
}

/* Rings have a power of two of entries, so that a mask does the work of a modulo. */
static long mask_for(long back)
{
    long size = 1;
    while (size <= back) size *= 2;
    return size - 1;
}

/* Returns the output's peak. */
double pi_loop(double *restrict out, long steps, double h, double kp, double ki, double gain,
               double lag, double delay, double start)
{
    const Tap early = tap(delay, h, 0), middle = tap(delay, h, 0.5), late = tap(delay, h, 1);
    const long mask = mask_for(early.back), on = lround(start / h);
    const double a = 1 / lag, b = gain / lag, half = h / 2, sixth = h / 6;
    Span *restrict ring = calloc(mask + 1, sizeof *ring);
    double y = 0, integral = 0, peak = 0;

    out[0] = y;
    for (long n = 0; n < steps; n++) {
        double r = n >= on;
        double d1 = b * delayed(ring, mask, n, early);
        double d2 = b * delayed(ring, mask, n, middle);
        double d4 = b * delayed(ring, mask, n, late);
        double k1 = d1 - a * y, y2 = y + half * k1;
        double k2 = d2 - a * y2, y3 = y + half * k2;
        double k3 = d2 - a * y3, y4 = y + h * k3;
        double k4 = d4 - a * y4;
        Span *u = &ring[n & mask];

        u->first = kp * (r - y) + ki * integral;
        u->first_slope = ki * (r - y) - kp * k1;
        integral += h * r - sixth * (y + 2 * (y2 + y3) + y4);
        y += sixth * (k1 + 2 * (k2 + k3) + k4);
        u->last = kp * (r - y) + ki * integral;
        u->last_slope = ki * (r - y) - kp * (d4 - a * y);
        out[n + 1] = y;
        peak = y > peak ? y : peak;
    }
    free(ring);
    return peak;
}

void sweep(double *peaks, const double *kp, long runs, long steps, double h, double ki,
           double gain, double lag, double delay, double start)
{
    double *out = malloc((steps + 1) * sizeof *out);
    for (long run = 0; run < runs; run++)
        peaks[run] = pi_loop(out, steps, h, kp[run], ki, gain, lag, delay, start);
    free(out);
}

/* One pass a step: each lag hands its four stage values to the next in registers. */
void chain(double *restrict out, long steps, double h, const double *restrict rates, long lags,
           double input)
{
    const double half = h / 2, sixth = h / 6;
    double *restrict x = calloc(lags, sizeof *x);

    out[0] = 0;
    for (long n = 0; n < steps; n++) {
        double u1 = input, u2 = input, u3 = input, u4 = input;
        for (long i = 0; i < lags; i++) {
            double a = rates[i], x1 = x[i];
            double k1 = a * (u1 - x1), x2 = x1 + half * k1;
            double k2 = a * (u2 - x2), x3 = x1 + half * k2;
            double k3 = a * (u3 - x3), x4 = x1 + h * k3;
            double k4 = a * (u4 - x4);
            x[i] = x1 + sixth * (k1 + 2 * (k2 + k3) + k4);
            u1 = x1, u2 = x2, u3 = x3, u4 = x4;
        }
        out[n + 1] = x[lags - 1];
    }
    free(x);
}

/* The relay holds through each step, and the delay is a whole number of steps. */
void relay(double *restrict out, long steps, double h, double rate, double delay, double y)
{
    const long back = lround(delay / h), mask = mask_for(back);
    const double half = h / 2, sixth = h / 6;
    double *restrict ring = calloc(mask + 1, sizeof *ring);

    out[0] = y;
    for (long n = 0; n < steps; n++) {
        ring[n & mask] = y > 0 ? -1 : 1;
        double u = ring[(n - back) & mask];
        double k1 = rate * (u - y);
        double k2 = rate * (u - y - half * k1);
        double k3 = rate * (u - y - half * k2);
        double k4 = rate * (u - y - h * k3);
        y += sixth * (k1 + 2 * (k2 + k3) + k4);
        out[n + 1] = y;
    }
    free(ring);
}
