(* The words in which the statements are made. D is a set of real numbers. *)

(* Rpower is meant for a positive base. This is u to the power p, which is 0 at 0. *)
Definition power (u p : R) := if Rle_dec u 0 then 0 else Rpower u p.

Definition Lipschitz (D : R -> Prop) (h : R -> R) (L : R) :=
  forall x y, D x -> D y -> Rabs (h x - h y) <= L * Rabs (x - y).

(* d is the derivative of h. At an end of D it is one-sided. *)
Definition Derivative (D : R -> Prop) (h d : R -> R) :=
  forall x, D x -> forall e, 0 < e -> exists r, 0 < r /\
  forall y, D y -> Rabs (y - x) < r -> Rabs (h y - h x - d x * (y - x)) <= e * Rabs (y - x).

(* How far a stored point may be from the true one, and a stored minimum. *)
Definition accuracy (x : R) := 1e-12 * Rmax 1 (Rabs x).
Definition tolerance (v : R) := 1e-9 * Rmax 1 (Rabs v).

Definition Near (span : R * R) (x : R) :=
  fst span - accuracy (fst span) <= x <= snd span + accuracy (snd span).
Definition WellInside (span : R * R) (x : R) :=
  fst span + accuracy (fst span) <= x <= snd span - accuracy (snd span).

(* D lies near the spans; each has a point of D near it, and its inside belongs to D. *)
Definition ConsistsOf (D : R -> Prop) (spans : list (R * R)) :=
  (forall x, D x -> Exists (fun span => Near span x) spans) /\
  Forall (fun span => (exists x, D x /\ Near span x) /\ forall x, WellInside span x -> D x) spans.

(* No point of D is below v by more than the tolerance, and one next to m is that close to v. *)
Definition Minimum (D : R -> Prop) (h : R -> R) (v m : R) :=
  (forall x, D x -> v - tolerance v <= h x) /\
  exists x, D x /\ Near (m, m) x /\ h x <= v + tolerance v.
