"""The best plan by trying every one, written from the rules alone."""

import math
from functools import cache
from itertools import combinations, product


def best_cost(jobs, fuellers, travel, settings, *, trip_weight=0, targets=None, hold=False):
    """The least cost of sharing `jobs` among `fuellers`, in any order and with any rests.

    With `targets` it is the day's cost, so waiting counts, and a trip may begin at any minute.
    With `hold`, a trip may wait for the end of a break that its first job would fit before.
    No cost is negative, so duties above a ceiling are skipped; it rises until a plan fits under.
    """
    ceiling, wait_weight = 2000, settings.wait_weight if targets else 0

    def cheapest_duties(fueller):
        """The least cost of doing each set of jobs."""
        cheapest, seen = {}, {}

        def trip_end(place, load):
            off_target = abs(load - settings.trip_target_min) ** settings.trip_power
            charge = trip_weight * off_target * (place != "depot")
            return settings.travel_weight * travel[place]["depot"] + charge

        def extend(done, place, free, load, kg, until, cost):
            total = cost + trip_end(place, load)
            if targets:
                work = sum(jobs[j].service_min for j in done)
                total += settings.balance_weight * abs(work - targets[fueller.vehicle])
            cheapest[done] = min(total, cheapest.get(done, math.inf))
            try_each_job(done, place, free, load, kg, until, cost)
            if place != "depot":
                stay = max(settings.rest_min, settings.refill_min if fueller.tank_kg else 0)
                rested = free + travel[place]["depot"] + stay
                try_each_job(done, "depot", rested, 0, 0, None, cost + trip_end(place, load))

        def try_each_job(*state):
            done, place, free, load, kg, until, cost = state
            if seen.get(state[:-1], math.inf) <= cost:
                return
            seen[state[:-1]] = cost
            for j, job in enumerate(jobs):
                if j in done or (until is not None and job.earliest > until):
                    continue
                if load and load + job.service_min > settings.max_trip_work_min:
                    continue
                has_fuel = kg + job.fuel_kg <= fueller.tank_kg if fueller.tank_kg else job.hydrant
                if not has_fuel or set(job.needs) - set(fueller.skills):
                    continue
                arrival = free + travel[place][job.stand]
                for start in starts(job, place, free):
                    end = start + job.service_min
                    so_far = cost + settings.travel_weight * travel[place][job.stand]
                    so_far += settings.late_penalty * max(0, start - job.latest)
                    so_far += wait_weight * (start - arrival) * (place != "depot")
                    home = end + travel[job.stand]["depot"]
                    if so_far <= ceiling and home <= (fueller.shift_end or math.inf):
                        wait = job.latest + job.service_min + settings.max_wait_min
                        trip = load + job.service_min, kg + job.fuel_kg * bool(fueller.tank_kg)
                        extend(done | {j}, job.stand, end, *trip, wait, so_far)

        def starts(job, place, free):
            """The starts worth trying that keep the vehicle at the depot in its breaks."""
            drive, back = travel[place][job.stand], job.service_min + travel[job.stand]["depot"]

            def clear(leave, start):
                return all(start + back <= a or b <= leave for a, b in fueller.breaks)

            first = max(job.earliest, free + drive)
            if place != "depot":
                return [first] if clear(free, first) else []
            after_breaks = [b + drive for _, b in fueller.breaks if b + drive > first]
            put_off = range(first, job.latest + 2) if wait_weight else []
            found = [s for s in sorted({first, *after_breaks, *put_off}) if clear(s - drive, s)]
            cut_off = min((b for _, b in fueller.breaks if b > found[0]), default=math.inf)
            return [start for start in found if hold or start < cut_off]

        f = fueller
        extend(frozenset(), f.place, f.free, f.trip_work_min, f.trip_kg, f.follow_until, 0)
        return cheapest

    while (cost := _best_split([cheapest_duties(f) for f in fuellers], len(jobs))) > ceiling:
        ceiling = min(cost, 3 * ceiling)
    return cost


def _best_split(duties, jobs):
    @cache
    def share_out(k, left):
        if k == len(duties):
            return math.inf if left else 0
        subsets = (frozenset(c) for size in range(len(left) + 1) for c in combinations(left, size))
        possible = (own for own in subsets if own in duties[k])
        return min(duties[k][own] + share_out(k + 1, left - own) for own in possible)

    return share_out(0, frozenset(range(jobs)))


def can_be_fuelled(jobs, shifts, travel, settings):
    """Whether people who share trucks, and have no breaks, can do every job in one visit."""

    @cache
    def on_truck(truck, left, driver=None, place="depot", free=0, load=0, kg=0, until=0):
        """Whether the truck's people can do the jobs `left`."""
        if not left:
            return True
        for job, person in product(left, (shift for shift in shifts if shift.truck == truck)):
            refill = settings.refill_min if person.tank_kg else 0
            stay = max(refill, settings.rest_min if person == driver else 0)
            ready = free + travel[place]["depot"] + stay if driver else 0
            ways = [(max(ready, person.start) + travel["depot"][job.stand], 0, 0)]
            fits = load + job.service_min <= settings.max_trip_work_min and job.earliest <= until
            if person == driver and fits:
                ways.append((free + travel[place][job.stand], load, kg))
            for arrival, load_before, kg_before in ways:
                end = max(arrival, job.earliest) + job.service_min
                trip = load_before + job.service_min, kg_before + job.fuel_kg
                if end + travel[job.stand]["depot"] > person.end:
                    continue
                if trip[1] > (person.tank_kg or math.inf):
                    continue
                wait = job.latest + job.service_min + settings.max_wait_min
                if on_truck(truck, left - {job}, person, job.stand, end, *trip, wait):
                    return True
        return False

    def all_do_their_part(choice):
        pairs = list(zip(jobs, choice, strict=True))
        return all(on_truck(t, frozenset(job for job, own in pairs if own == t)) for t in trucks)

    trucks = sorted({shift.truck for shift in shifts})
    return any(map(all_do_their_part, product(trucks, repeat=len(jobs))))
