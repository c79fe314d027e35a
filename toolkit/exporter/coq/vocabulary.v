(* The words in which the statements are made. D is a set of real numbers. *)

(* Rpower is meant for a positive base. This is u to the power p, which is 0 at 0. *)
Definition power (u p : R) := if Rle_dec u 0 then 0 else Rpower u p.

Definition Lipschitz (D : R -> Prop) (h : R -> R) (L : R) :=
  forall x y, D x -> D y -> Rabs (h x - h y) <= L * Rabs (x - y).

(* d is the derivative of h. At an end of D it is one-sided. *)
Definition Derivative (D : R -> Prop) (h d : R -> R) :=
  forall x, D x -> forall e, 0 < e -> exists r, 0 < r /\
  forall y, D y -> Rabs (y - x) < r -> Rabs (h y - h x - d x * (y - x)) <= e * Rabs (y - x).

(* A span is a pair of stored ends. e v is how far the stored end v may be from the true one. *)
Definition Near (e : R -> R) (span : R * R) (x : R) :=
  fst span - e (fst span) <= x <= snd span + e (snd span).
Definition WellInside (e : R -> R) (span : R * R) (x : R) :=
  fst span + e (fst span) <= x <= snd span - e (snd span).

(* No point is near two of the spans. *)
Fixpoint Apart (e : R -> R) (spans : list (R * R)) :=
  match spans with
  | (_, q) :: ((p, _) :: _) as rest => q + e q < p - e p /\ Apart e rest
  | _ => True
  end.

(* D lies near the spans; each has a point of D near it, and its inside belongs to D. *)
Definition ConsistsOf (e : R -> R) (D : R -> Prop) (spans : list (R * R)) :=
  Apart e spans /\ (forall x, D x -> Exists (fun span => Near e span x) spans) /\
  Forall (fun span => (exists x, D x /\ Near e span x) /\ forall x, WellInside e span x -> D x) spans.

(* No point of D is below v by more than t, and one next to m is that close to v. *)
Definition Minimum (e : R -> R) (t : R) (D : R -> Prop) (h : R -> R) (v m : R) :=
  (forall x, D x -> v - t <= h x) /\ exists x, D x /\ Near e (m, m) x /\ h x <= v + t.
