function value = read_exactly(path)
  % Read a JSON file with every digit of its numbers. jsondecode may misread the last one, so it is
  % given each number's position in the file, and str2double reads the number itself.
  [tokens, between] = regexp(fileread(path), '"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*', "match", "split");
  is_number = !strncmp(tokens, '"', 1);
  numbers = str2double(tokens(is_number));
  tokens(is_number) = arrayfun(@(k) sprintf("%d", k), 1:numel(numbers), "UniformOutput", false);
  parts = [between; tokens, {""}];
  value = with_numbers(jsondecode([parts{:}]), numbers);
end

function value = with_numbers(value, numbers)
  if isnumeric(value)
    value(!isnan(value)) = numbers(value(!isnan(value)));
  elseif iscell(value)
    value = cellfun(@(item) with_numbers(item, numbers), value, "UniformOutput", false);
  elseif isstruct(value)
    for k = 1:numel(value)
      for name = fieldnames(value)'
        value(k).(name{1}) = with_numbers(value(k).(name{1}), numbers);
      end
    end
  end
end
